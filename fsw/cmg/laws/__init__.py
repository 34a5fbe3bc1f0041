"""Steering laws for CMGs whose wheels keep their speed."""
