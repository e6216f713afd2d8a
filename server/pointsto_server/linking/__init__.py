"""From the facts of many units to the statements of one program."""
