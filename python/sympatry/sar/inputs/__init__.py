"""What the user gave, checked: options, arrays and tables."""
