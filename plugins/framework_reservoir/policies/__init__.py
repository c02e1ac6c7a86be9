"""Policies, or operating rules, which decide each period's releases without looking ahead."""
