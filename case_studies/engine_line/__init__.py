"""Pallets, technicians and a plan for faster stations, on a synthetic engine line."""
