"""What the events of an excess are like. Nothing here changes a Z."""
