"""Small profiles for tests. Their numbers are made up."""

from firmware_sim import Profile

_COMMON = {"printer": "test", "paper": "test", "dpi": 600, "paper_density": 0.08, "solid_density": 1.4}


def overlap_profile(rho=1.25, n=1.0, **changes):
    constants = {"rho": rho, "yule_nielsen_n": n}
    return Profile.model_validate(_COMMON | {"model": "dot-overlap", "constants": constants} | changes)


def virtual_profile(*, dpi=600, samples=4, **changes):
    transfer = {} if "gamma" in changes else {"threshold": 0.33, "steepness": 18}
    constants = {"p": 4.5, "sigma_um": 30 * 600 / dpi, "sigma_s": 0.06, "kp_mm": 0.22} | transfer | changes
    model = {"model": "virtual", "transfer": "s-shaped" if transfer else "power", "constants": constants}
    return Profile.model_validate(_COMMON | model | {"dpi": dpi, "sample_pitch_um": 25400 / dpi / samples})
