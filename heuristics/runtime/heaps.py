"""Binary heaps of whole numbers, inside kernels. The least is at `heap[first]`."""

from heuristics.runtime.compiling import inlined
from instances.arrays.ragged import Ints


@inlined
def push(heap: Ints, first: int, size: int, entry: int) -> None:
    """The heap has `size` entries before, and one more after."""
    while size and heap[first + (size - 1) // 2] > entry:
        heap[first + size] = heap[first + (size - 1) // 2]
        size = (size - 1) // 2
    heap[first + size] = entry


@inlined
def pop(heap: Ints, first: int, size: int) -> int:
    """The heap has `size` entries before, and one less after."""
    least, last = heap[first], heap[first + size - 1]
    place, child = 0, 1
    while child < size - 1:
        child += heap[first + child + 1] < heap[first + child]
        if heap[first + child] >= last:
            break
        heap[first + place] = heap[first + child]
        place, child = child, 2 * child + 1
    heap[first + place] = last
    return int(least)
