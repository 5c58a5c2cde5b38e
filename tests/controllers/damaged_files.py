"""Ways to spoil a controller file."""

import json

REMOVED = object()


def edited(text, place, value):
    document = parent = json.loads(text)
    for key in place[:-1]:
        parent = parent[key]
    if value is REMOVED:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return json.dumps(document)


def damage(text, rng):
    if rng.random() < 0.3:
        data = bytearray(text.encode())
        start = rng.randrange(len(data))
        data[start : start + rng.choice([0, 1, 1, 40])] = rng.randbytes(rng.choice([0, 1, 3]))
        return bytes(data)
    place, value = [], json.loads(text)
    while isinstance(value, dict | list) and value and (not place or rng.random() < 0.85):
        place.append(rng.choice(list(value) if isinstance(value, dict) else range(len(value))))
        value = value[place[-1]]
    junk = [REMOVED, None, True, -1, 0, 2, 0.5, 1e308, 1e-320, 10**30, float("nan"), "", "x", [], [[]], {}, [value]]
    return edited(text, place, rng.choice(junk)).encode()
