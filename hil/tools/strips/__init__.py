"""`strips`: attitude programs that image adjacent strips."""
