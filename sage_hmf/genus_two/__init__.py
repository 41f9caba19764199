"""Curves of genus 2 over the base field: point counts, small models, twists and a family."""
