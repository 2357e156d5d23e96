"""Split tasks, several servers, forwarding and a cloud. It imports only `mec_gym.extend`."""
