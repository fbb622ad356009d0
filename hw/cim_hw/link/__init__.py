"""Everything between the UART's pins and the core's ports. `Link` is the block diagram."""

from .link import Link
from .uart import Uart

__all__ = ["Link", "Uart"]
