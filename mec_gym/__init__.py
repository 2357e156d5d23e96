"""Gymnasium environments for computation offloading in mobile edge computing.

Importing the package registers ``mec_gym/NAME-v0`` for each name in `model_names`.
"""

from mec_gym.errors import InputError
from mec_gym.registry import make_model, model_names, register_model

__all__ = ["InputError", "make_model", "model_names", "register_model"]
