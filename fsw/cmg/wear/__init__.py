"""Levelling the wear of gimbals by null motion (Nanamori 2017, chapter 4)."""
