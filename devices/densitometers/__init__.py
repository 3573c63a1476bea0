"""One module an instrument; the transport is passed in."""
