import numpy as np
import pytest

from devices.imaging.geometry import Affine
from devices.imaging.images import Capture
from devices.imaging.patches import sample_patch

LIGHT = (np.linspace(0, 1, 256) ** 2.2).astype(np.float32)


def sample(codes):
    to_image = Affine.of(scale=1.37, angle_deg=3, offset=(30, 20))
    return sample_patch(Capture("scan", codes, LIGHT), to_image, 190, 190, period=(1, 1), px_per_mm=23.6)


def test_light_is_averaged_and_not_codes():
    stripes = np.tile(np.uint8([40, 240]), (320, 160))
    assert sample(stripes).mean == pytest.approx((LIGHT[40] + LIGHT[240]) / 2, abs=1e-4)


def test_a_speck_and_a_hair_are_left_out():
    codes = np.full((320, 320), 50, np.uint8)
    codes[140:152, 150:162] = codes[:, 110:113] = 240
    found = sample(codes)
    assert found.mean == pytest.approx(LIGHT[50], rel=0.002)
    assert 0 < found.dust.mean() < 0.25


def test_the_lone_dots_of_a_highlight_are_not_dust():
    dots = np.random.default_rng(0).random((160, 160)).repeat(2, 0).repeat(2, 1) < 0.002
    assert not sample(np.where(dots, 50, 235).astype(np.uint8)).dust.any()
