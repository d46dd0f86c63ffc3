"""What earlier releases stored, in the form of today. No other folder knows of an older format."""
