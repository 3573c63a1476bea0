from .errors import DotgainError
from .pipeline import Pipeline
from .profile import Profile, load_profile, save_profile

__all__ = ["DotgainError", "Pipeline", "Profile", "load_profile", "save_profile"]
