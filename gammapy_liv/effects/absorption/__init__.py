"""Absorption on the extragalactic background light, which subluminal violation weakens."""
