"""Small tools that know nothing of power: files, text and interrupts."""
