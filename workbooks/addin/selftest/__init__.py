"""`linewise addin selftest`: every button, pressed in the user's own Excel on scratch workbooks."""
