"""The paper's closed forms (Eqs. 10, 14, 15 and 17), in double precision and at any speed.

Every function broadcasts like a ufunc. On the wall they agree with mpmath to 1e-12.
"""

from rap.kernels._first_arrival import first_arrival_time
from rap.kernels._green import green, response
from rap.kernels._wall import far_wall, half_line, near_wall

__all__ = ["far_wall", "first_arrival_time", "green", "half_line", "near_wall", "response"]
