"""Taking an assembly that has flown back to its start, which is quicker than making another."""

from collections.abc import Container

from scheduler.declare.fields import Role
from scheduler.declare.module import Module, is_bundled
from scheduler.declare.record import view
from scheduler.execute.assembly import Assembly, set_up
from scheduler.wiring.nodes import Node


class Rewinder:
    """Make it before the first step."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._words = assembly.block.ints[: assembly.block.size].copy()
        self._fixed_words = assembly.fixed_words.copy()
        self._modules = assembly.modules.copy()
        nodes = [assembly.bus.nodes[name] for name in self._modules]
        starts = [module._at for module in self._modules.values()]
        self._places = dict(
            zip(nodes, map(range, starts, [*starts[1:], len(assembly.blank)]), strict=True)
        )
        self._lasting = {node for node in nodes if _lasts(node, self._modules[node.name])}

    def rewind(self, changed: Container[Node], seed: int) -> None:
        """The `changed` nodes have other parameters than at first, but the same wiring."""
        assembly, block = self._assembly, self._assembly.block
        block.ints[len(self._words) : block.size] = 0
        block.size = len(self._words)
        block.ints[: block.size] = self._words
        assembly.modules = self._modules.copy()
        assembly.fixed_words = self._fixed_words.copy()
        with assembly.setting_up():
            for node, place in self._places.items():
                if node in changed or node not in self._lasting:
                    block.ints[place.start : place.stop] = assembly.blank[place.start : place.stop]
                    assembly.fixed_words.difference_update(place)
                    assembly.modules[node.name] = module = view(node.layout, block, place.start)
                    set_up(node, module, assembly.loop.end, seed)


def _lasts(node: Node, module: Module) -> bool:
    """Whether its words are all that `setup` made of it, and follow from its parameters alone."""
    handlers = any(hasattr(module, f"on_{event}") for event in node.ports(Role.EVENT))
    is_plain = is_bundled(node.cls) and module.compiled and not handlers
    return is_plain and not module.context._streams
