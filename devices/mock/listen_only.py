"""The instruments that only send: X-Rite's 310, 400, 500 and 800 series, and the Heiland TRD-2."""

from devices.mock.emulator import Emulator, Sensor

# For each family: the factory baud rate, the letters, one field, what parts the fields, and the ending.
XRITE_FAMILIES = {
    "310": (300, "VRGB", "{letter}{hundredths:03d}", "\r", "\r"),
    "310-advanced": (300, "PCMY", "{letter}{hundredths:03d}", " ", "\r\n"),
    "310-x10": (300, "VRGB", "{letter}{thousandths:04d}", "\r", "\r"),
    "400": (1200, "VCMY", "{letter}{density:.2f}", " ", "\r\n"),
    "500": (9600, "VCMY", "{letter} {density:.2f}", ",", "\r\n"),
    "800": (1200, "VRGB", "{letter}{density:.2f}", " ", " \r\n"),
}


class XRiteEmulator(Emulator):
    """`mode` is R for reflection or T for transmission. Like a 310, it stops work at any byte received."""

    def __init__(self, sensor: Sensor, *, family: str = "800") -> None:
        super().__init__(sensor)
        self.mode = "R"
        self.baud, self._letters, self._field, self._between, self._ending = XRITE_FAMILIES[family]
        self._is_suspended = False

    def receive(self, data: bytes) -> bytes:
        self._is_suspended = not data.endswith(b"G\n")
        return b""

    def press(self) -> bytes:
        if self._is_suspended:
            return b""
        visual = self.sensor()
        letters = self._letters if self.mode == "R" else self._letters.lower()
        fields = (
            self._field.format(
                letter=letter, density=value, hundredths=round(100 * value), thousandths=round(1000 * value)
            )
            for letter, value in zip(
                letters, (visual, visual + 0.02, visual + 0.03, visual + 0.05), strict=True
            )
        )
        return (self._between.join(fields) + self._ending).encode()


class HeilandEmulator(Emulator):
    """`mode` is R or T, and `unit` D, Z or %. With `lines_a_press` above 1 it streams, then stands by."""

    def __init__(self, sensor: Sensor, *, lines_a_press: int = 1) -> None:
        super().__init__(sensor)
        self.mode, self.unit = "R", "D"
        self._lines_a_press = lines_a_press

    def press(self) -> bytes:
        density = self.sensor()
        digits = f"{abs(density):.3f}"[1:] if abs(density) < 0.9995 else f"{abs(density):.2f}"
        line = f"{self.mode}{'-' if density < 0 else '+'}{digits}{self.unit}\r"
        return (line * self._lines_a_press + "0+....D\r" * (self._lines_a_press - 1)).encode()
