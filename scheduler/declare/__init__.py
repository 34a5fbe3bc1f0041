"""How modules and messages are declared, and how a declaration becomes memory."""
