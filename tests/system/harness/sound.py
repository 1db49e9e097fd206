"""Sound as ffmpeg and sox make and judge it. It is passed around as 16-bit samples at 16 kHz."""

import array
import functools
import math
import re
import statistics
import subprocess

from .wait import PATIENCE

RATE = 16000
BYTES_PER_MS = 32
RAW = ["-t", "raw", "-e", "signed", "-b", "16", "-c", "1", "-r", str(RATE)]
FULL_SCALE_DBM0 = 3.14 + 3.01  # what an RMS of 0 dBFS would be
KEYPAD = {key: (row, column) for keys, row in zip(["123A", "456B", "789C", "*0#D"],
                                                  [697, 770, 852, 941])
          for key, column in zip(keys, [1209, 1336, 1477, 1633])}


def run(*command, feed=b""):
    result = subprocess.run(list(map(str, command)), input=feed, capture_output=True,
                            timeout=PATIENCE * 3)
    assert result.returncode == 0, f"{command}: {result.stderr.decode(errors='replace')}"
    return result


def ffmpeg(*arguments, feed=b""):
    return run("ffmpeg", "-v", "error", "-threads", 1, *arguments, feed=feed).stdout


def sox(*arguments, feed=b""):
    return run("sox", "-V1", "-D", *arguments, feed=feed).stdout


def ms(sound):
    return len(sound) // BYTES_PER_MS


def part(sound, start_ms, end_ms=None):
    return sound[start_ms * BYTES_PER_MS:end_ms and end_ms * BYTES_PER_MS]


def silence(length_ms):
    return bytes(length_ms * BYTES_PER_MS)


@functools.cache
def sine(length_ms, *frequencies, dbm0=-13):
    """The level is that of each frequency."""
    peak = 32768 * 10 ** ((dbm0 - 3.14) / 20)
    return array.array("h", (
        round(peak * sum(math.sin(2 * math.pi * hertz * at / RATE) for hertz in frequencies))
        for at in range(length_ms * RATE // 1000))).tobytes()


@functools.cache
def speech():
    """2.4 s from ffmpeg's synthesiser."""
    text = "She sells fresh fish by the busy harbour gate"
    spoken = ffmpeg("-f", "lavfi", "-i", f"flite=text='{text}':voice=slt", "-af", "volume=0.5",
                    "-f", "s16le", "-ar", RATE, "-")
    return part(spoken + silence(2400), 0, 2400)


def level(sound, *effects):
    """In dBm0, after sox's effects."""
    report = run("sox", *RAW, "-", "-n", *effects, "stats", feed=sound).stderr.decode()
    return float(re.search(r"RMS lev dB +(\S+)", report)[1]) + FULL_SCALE_DBM0


def frequencies(sound, count=1):
    """The strongest peaks of sox's spectrum, from low to high; good to 4 Hz."""
    report = run("sox", *RAW, "-", "-n", "stat", "-freq", feed=sound).stderr.decode()
    powers = {}
    for hertz, power in re.findall(r"^([\d.]+) +([\d.]+)$", report, re.MULTILINE):
        powers[float(hertz)] = powers.get(float(hertz), 0) + float(power)
    peaks = []
    for hertz in sorted(powers, key=powers.get, reverse=True):
        if len(peaks) < count and all(abs(hertz - peak) > 50 for peak in peaks):
            peaks.append(hertz)
    return sorted(peaks)


def bursts(sound):
    """(start, end) in ms of each stretch between the silences that ffmpeg finds."""
    report = run("ffmpeg", "-f", "s16le", "-ar", RATE, "-i", "-", "-af",
                 "silencedetect=noise=-32dB:duration=0.03", "-f", "null", "-",
                 feed=silence(100) + sound + silence(100)).stderr.decode()
    edges = [round(float(time) * 1000) - 100
             for time in re.findall(r"silence_(?:start|end): (\S+)", report)][1:]
    return list(zip(edges[::2], edges[1::2]))


def keys_in(sound):
    """The DTMF digits, by the two frequencies of each burst."""
    found = ""
    for start, end in bursts(sound):
        low, high = frequencies(part(sound, max(start, 0), end), 2)
        found += next((key for key, (row, column) in KEYPAD.items()
                       if abs(low - row) < 12 and abs(high - column) < 12), "?")
    return found


def envelope(sound, band):
    samples = array.array("h", sox(*RAW, "-", *RAW, "-", "sinc", band, feed=sound))
    return [math.hypot(*samples[at:at + 80]) for at in range(0, len(samples), 80)]


def likeness(sound, original, bands=("300-900", "1200-3000")):
    """How well loudness follows the original's in the worst band, allowing 40 ms of delay."""
    def smooth(values):
        return [sum(values[at:at + 4]) for at in range(len(values) - 4)]

    def best(band):
        ours, theirs = smooth(envelope(sound, band)), smooth(envelope(original, band))
        length = min(len(ours), len(theirs)) - 8
        return max(statistics.correlation(ours[lag:lag + length], theirs[:length])
                   for lag in range(8))

    return min(map(best, bands))
