"""Tests harvest rules in a closed loop: a true stock, its data, an assessment and a rule."""
