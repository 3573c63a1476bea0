import numpy as np
import pytest

from devices.mock.printer import MOCK_PRINTERS

FAT, FAINT = MOCK_PRINTERS["fat"], MOCK_PRINTERS["faint"]


def test_the_same_place_always_looks_the_same():
    sheet = FAT.print_page(np.random.default_rng(0).random((300, 300)) < 0.3)
    whole = sheet.reflectance(-10, -10, 320, 320)
    np.testing.assert_allclose(sheet.reflectance(200, 230, 50, 40), whole[240:280, 210:260], atol=1e-5)
    assert sheet.reflectance(0, 0, 300, 300, 6).mean() == pytest.approx(
        whole[10:-10, 10:-10].mean(), rel=0.01
    )
    assert whole[0, 0] == pytest.approx(FAT.paper_reflectance, rel=1e-3)


def test_lone_dots_spread_on_one_printer_and_barely_form_on_the_other():
    ink = np.zeros((128, 128), bool)
    ink[::8, ::8] = True

    def dot_area_px(printer):
        return 64 * (
            1 - printer.print_page(ink).reflectance(0, 0, 128, 128).mean() / printer.paper_reflectance
        )

    assert dot_area_px(FAT) > 1.5
    assert dot_area_px(FAINT) < 0.6


def test_toner_drifts_across_the_page():
    sheet = FAT.print_page(np.ones((400, 4960), bool))
    assert 0.02 < sheet.density(4500, 200) - sheet.density(300, 200) < 0.1
