"""Linear systems whose matrix is made of rates. Nothing here knows of models.

            in plain numbers, for a step or a transform     in logarithms, for what is rare
    hops    `tridiagonal`                                   `hopping`
    a band  `band`                                          `leaping`

Each shape has both, because plain numbers cannot hold a rare exit, and logarithms are slower: five
times for 100,000 classes of hops, and 200 times for 20,000 classes with jumps of three lengths.
"""
