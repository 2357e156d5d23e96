"""The moving devices that Migration and Caching share. It imports only `mec_gym.extend`."""
