__version__ = "0.1.0"

# The protocol of meta.proto that this package speaks.
PROTOCOL = 1
