"""From trees to statements. Each layer builds on the one before:

emitter -> places -> operators -> calls -> expressions -> initialisers -> statements
"""
