// The invented bodies that the benchmarks serve.

const LEVELS = ["UNCLASSIFIED", "CONFIDENTIAL", "SECRET", "TOP SECRET"];

/** 66 KB: 200 entities, of which a SECRET caller may read three quarters. */
export const ENTITIES = JSON.stringify({
  incidents: Array.from({ length: 200 }, (_, n) => ({
    id: `INC-${1000 + n}`,
    title: `Sensor ${n} reported an unexpected reading`,
    classification: LEVELS[n % 4],
    severity: n % 5,
    open: n % 3 === 0,
    position: [50 + n / 8, -3 - n / 4],
    reporter: { name: "Night desk", contact: "desk@port.example" },
    tags: ["harbour", "sensor"],
    summary: "The reading went back to normal after a few minutes, and a crew will check the cable.",
  })),
});

const PARAGRAPH =
  "The harbour office (which opens at six) posts the tide tables at https://port.example/tides/today each morning.\n" +
  "Masters should check the file(s) for their berth, and call the desk if a figure looks wrong [see note 4].\n" +
  "Pilots board at the outer buoy, weather permitting, and the launch returns to the inner basin afterwards.\n\n";

/** 64 KB of prose with brackets and URLs in it. */
export const PROSE = `${PARAGRAPH.repeat(210).slice(0, 65_535)}\n`;

const HEAD = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tide tables</title>
<link rel="stylesheet" href="/static/site.css">
<script src="/static/site.js" defer></script>
</head>
<body>
`;

/** A page of 100 KB. */
export const PAGE = `${(HEAD + `<p>${PARAGRAPH}</p>\n`.repeat(310)).slice(0, 99_984)}</body></html>\n`;
