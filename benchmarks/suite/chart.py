"""A run's results as an SVG chart: each group of bars shares one linear scale."""

from html import escape

from .figures import number
from .report import Results

GROUPS = {
    "Relay on one core, in Mpps": [
        "relay_ipv4", "relay_ipv4_million", "relay_ipv6", "relay_translated", "nftables_nat",
        "rtpengine_relay"],
    "Over memif, in Mpps": ["memif", "testpmd"],
    "Calls set up, modified and released per CPU-second": [
        "control_text", "control_binary", "rtpengine_control", "control_serial",
        "rtpengine_serial", "control_nearby", "rtpengine_nearby"],
    "The text codec, in µs (shorter is better)": ["codec", "megaco"],
    "Memory, in kB a call (shorter is better)": ["scale_memory", "rtpengine_memory"],
}
PEERS = ("rtpengine", "nftables", "testpmd", "megaco")
OURS, THEIRS, INK = "#1f6fb2", "#9aa3ab", "#1c2126"
WIDTH, LABELS, BARS, ROW = 820, 340, 390, 24


def bar(key: str, results: Results, scale: float, y: int) -> str:
    figure = results["figures"][key]
    length, low, high = (figure[name] * scale for name in ("median", "min", "max"))
    return (
        f'<text x="{LABELS - 10}" y="{y + 13}" text-anchor="end">{escape(figure["label"])}</text>'
        f'<rect x="{LABELS}" y="{y}" width="{max(length, 1):.1f}" height="17" '
        f'fill="{THEIRS if key.startswith(PEERS) else OURS}"/>'
        f'<path d="M{LABELS + low:.1f} {y + 8.5}H{LABELS + high:.1f}" stroke="{INK}"/>'
        f'<text x="{LABELS + high + 8:.1f}" y="{y + 13}">{number(figure["median"])}</text>')


def draw(results: Results) -> str:
    parts, y = [], 8
    for title, wanted in GROUPS.items():
        keys = [key for key in wanted if key in results["figures"]]
        if not keys:
            continue
        parts.append(f'<text x="12" y="{y + 18}" font-weight="bold">{escape(title)}</text>')
        y += ROW + 6
        scale = BARS / max(results["figures"][key]["max"] for key in keys)
        for key in keys:
            parts.append(bar(key, results, scale, y))
            y += ROW
        y += 8
    parts.append(f'<text x="12" y="{y + 14}" font-size="11">Blue is trgw, grey its peers. '
                 'A bar is the median, and its line the spread of the trials.</text>')
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{y + 28}" '
        f'font-family="sans-serif" font-size="13" fill="{INK}">',
        f'<rect width="{WIDTH}" height="{y + 28}" fill="white"/>', *parts, "</svg>\n"])
