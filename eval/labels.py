"""The names of tools in pictures."""

_PEERS = {
    "diamond-default": "DIAMOND default",
    "blastp": "BLAST+ blastp",
    "diamond-very-sensitive": "DIAMOND very-sensitive",
    "diamond-ultra-sensitive": "DIAMOND ultra-sensitive",
    "mmseqs": "MMseqs2 -s 7.5",
    "ssearch": "SSEARCH",
}


def label(tool: str) -> str:
    return _PEERS.get(tool) or tool.replace("longword", "Longword").replace("-task ", "")
