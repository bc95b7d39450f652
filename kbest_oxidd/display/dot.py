"""A Graphviz drawing of a small diagram."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import graphviz


def drawing(
    layers: Sequence[tuple[str, range]], lo: Sequence[int], hi: Sequence[int], root: int
) -> "graphviz.Digraph":
    """Draw nodes in layers of (label, node numbers). Nodes 0 and 1 are the terminals."""
    import graphviz

    font = {"fontname": "Helvetica", "fontsize": "11"}
    graph = graphviz.Digraph(
        # A background of its own keeps the black lines readable on a dark page.
        graph_attr={"bgcolor": "white", "ranksep": "0.25", "label": "solid: taken\\ndashed: skipped", **font},
        node_attr={"shape": "box", "style": "rounded", "height": "0.3", "width": "0.3", **font},
        edge_attr={"arrowsize": "0.6"},
    )
    with graph.subgraph(graph_attr={"rank": "sink"}) as bottom:
        for terminal in sorted({root, *lo[2:], *hi[2:]} & {0, 1}):
            bottom.node(str(terminal), "⊥⊤"[terminal], style="solid")
    for text, nodes in reversed(layers):
        with graph.subgraph(graph_attr={"rank": "same"}) as layer:
            for node in nodes:
                # Graphviz reads entities even in a plain label.
                layer.node(str(node), graphviz.escape(text.replace("&", "&amp;")))
        for node in nodes:
            graph.edge(str(node), str(lo[node]), style="dashed")
            graph.edge(str(node), str(hi[node]))
    return graph
