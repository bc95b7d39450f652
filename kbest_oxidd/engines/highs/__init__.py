"""The solver HiGHS, which every install has, and the two engines that use it. Private."""
