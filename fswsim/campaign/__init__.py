"""Campaigns: many cases of one mission, with values dispersed or swept."""
