"""The rules that only steer effort: how wide, how far and how often. Private.

They see plain numbers and return plain numbers. Whatever they answer, the solutions and their order are
the same, so the promise can be checked without reading this folder. The tests search under absurd
`settings`, and compare with brute force.
"""
