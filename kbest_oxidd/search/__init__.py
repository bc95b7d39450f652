"""From a program to a proved prefix of its solutions. Private."""
