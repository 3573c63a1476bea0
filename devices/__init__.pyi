from .cups import Queue, print_file
from .mock.printer import mock_printer
from .mock.scanner import MockScanner

__all__ = ["MockScanner", "Queue", "mock_printer", "print_file"]
