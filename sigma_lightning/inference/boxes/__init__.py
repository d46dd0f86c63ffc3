"""The bump hunt in two masses."""
