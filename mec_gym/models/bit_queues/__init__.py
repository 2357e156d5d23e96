"""Queues of bits under a long-term power budget. It imports only `mec_gym.extend`."""
