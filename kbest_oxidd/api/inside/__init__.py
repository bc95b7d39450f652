"""The insides of what users hold, which the folder above is written on. Private."""
