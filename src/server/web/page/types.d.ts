// The types that the page's modules share. Only the type checker reads this file: it is not served.

type Place = { latitude: number; longitude: number };
type Area = { south: number; west: number; north: number; east: number };
/** CSS pixels from the top left corner of a canvas. */
type Pixel = { left: number; top: number };
/** Knots toward the east and the north. */
type Wind = { u: number; v: number };
type Pen = CanvasRenderingContext2D;
type Tone = "good" | "warn" | "bad" | "";
type Waypoint = Place & { name?: string };

/** A time on the slider: a fixed one in the past, or one that keeps its distance ahead of the newest report. */
type Moment = { timeMs: number } | { aheadMin: number };

/** The forecast at one point. `model` is the weather model's wind there, if the server has one. */
type Sample = { wind: Wind; sigmaKt: number; kelvin: number | null; altitudeFt: number; model: Wind | null };

/** One way to colour the map. */
type Layer = {
  button: string;
  title: string;
  legend: string;
  scale: import("./scale.js").Scale;
  /** Whether low confidence is hatched and faded. */
  showsDoubt: boolean;
  /** What the colour shows. */
  value: (sample: Sample) => number | null;
  /** Draws a barb, an arrow or a number at the pen's origin. */
  mark: (pen: Pen, sample: Sample, isSouthern: boolean) => void;
};

// The rest are the server's answers, as far as the page reads them. docs/api.md describes them.

type ForecastStatus = "ok" | "low_confidence" | "no_data";
type Estimate = { wind_u_kt: number; wind_v_kt: number; sigma_kt: number; temperature_k: number | null };

type Feed = {
  name: string;
  state: string;
  stored: number;
  refused?: number;
  silent_s: number | null;
  warning?: string;
};

type Scores = {
  lead_s: number;
  sample_count: number;
  rmse_kt: number;
  persistence_rmse_kt: number;
  within_90_interval: number;
  background_rmse_kt: number | null;
  blend_rmse_kt: number | null;
};

type Status = {
  state: "live" | "replay" | "stale" | "no_data";
  server_time: string;
  oldest_time: string | null;
  newest_time: string | null;
  background_run: string | null;
  observation_count: number;
  problems: string[];
  feeds: Feed[];
  sources: Omit<Feed, "state">[];
  verification: Scores | null;
  has_overlay: boolean;
};

type Grid = { south: number; west: number; step_deg: number; rows: number; columns: number; layers: GridLayer[] };
type GridLayer = { time: string; altitude_ft: number } & Record<keyof Estimate, (number | null)[]>;

type Profile = Place & { time: string; levels: ProfileLevel[] };
type ProfileLevel = Estimate & {
  altitude_ft: number;
  status: ForecastStatus;
  wind_speed_kt: number;
  no_data_reason: string | null;
};

type Traffic = {
  time: string;
  area: Area | null;
  levels: { altitude_ft: number; aircraft_count: number }[];
  tracks: Track[];
};
type Track = { aircraft: string; points: TrackPoint[]; latest: LatestReport };
type TrackPoint = [longitude: number, latitude: number, altitudeFt: number, ageS: number];
type LatestReport = {
  measured_kt: [u: number, v: number];
  calibrated_kt: [u: number, v: number] | null;
  heading_deg: number | null;
  true_airspeed_kt: number | null;
  temperature_k: number | null;
};

type Flight = { waypoints: Passage[]; legs: Leg[]; warnings: string[] };
type Passage = {
  name: string;
  time_unix_ms: number;
  elapsed_s: number;
  time_sigma_s: number;
  time_status: ForecastStatus;
  distance_nm: number;
};
type Leg = { status: ForecastStatus; motion: { headwind_kt: number; ground_speed_kt: number } | null };
