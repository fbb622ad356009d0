"""Pipelines, arithmetic and memories that know nothing of CIM."""
