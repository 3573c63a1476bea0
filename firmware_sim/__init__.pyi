from .errors import DotgainError
from .profile import Profile, load_profile, save_profile

__all__ = ["DotgainError", "Profile", "load_profile", "save_profile"]
