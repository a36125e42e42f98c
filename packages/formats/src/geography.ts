/** The network presets: light in fibre along great circles, lengthened because cables do not go straight. */
import type { LatencyMatrix, NetworkPreset } from './scenario.js';

const EARTH_RADIUS_KM = 6371;
const FIBRE_KM_PER_MS = 204;
const ROUTE_FACTOR = 1.5;
/** Switches and network stacks at both ends: all that is left between two nodes of one place. */
const LOCAL_MS: Record<NetworkPreset, number> = { lan: 0.25, continent: 1, wan: 1 };

/** Jitter as a share of each link's delay. */
export const PRESET_JITTER: Record<NetworkPreset, number> = { lan: 0.2, continent: 0.1, wan: 0.05 };

type City = readonly [name: string, latitude: number, longitude: number];

// Nodes take the cities in turn, so each list is ordered to spread even a small network widely.
const CITIES: Record<NetworkPreset, readonly City[]> = {
  lan: [['Local', 0, 0]],
  continent: [
    ['Frankfurt', 50.1, 8.7],
    ['London', 51.5, -0.1],
    ['Stockholm', 59.3, 18.1],
    ['Madrid', 40.4, -3.7],
    ['Warsaw', 52.2, 21.0],
    ['Milan', 45.5, 9.2],
    ['Dublin', 53.3, -6.3],
    ['Paris', 48.9, 2.4],
  ],
  wan: [
    ['NewYork', 40.7, -74.0],
    ['Frankfurt', 50.1, 8.7],
    ['Tokyo', 35.7, 139.7],
    ['Sydney', -33.9, 151.2],
    ['SaoPaulo', -23.6, -46.6],
    ['Singapore', 1.4, 103.8],
    ['SanFrancisco', 37.8, -122.4],
    ['Johannesburg', -26.2, 28.0],
    ['London', 51.5, -0.1],
    ['Bangalore', 13.0, 77.6],
    ['Toronto', 43.7, -79.4],
    ['Seoul', 37.6, 127.0],
  ],
};

function distanceKm([, latitudeA, longitudeA]: City, [, latitudeB, longitudeB]: City): number {
  const radians = Math.PI / 180;
  const haversine = (degrees: number): number => (1 - Math.cos(degrees * radians)) / 2;
  const narrowing = Math.cos(latitudeA * radians) * Math.cos(latitudeB * radians);
  const arc = haversine(latitudeB - latitudeA) + narrowing * haversine(longitudeB - longitudeA);
  return 2 * EARTH_RADIUS_KM * Math.asin(Math.sqrt(arc));
}

/** One-way milliseconds, rounded so that the last bit of a cosine cannot change a trace. */
export function presetMatrix(preset: NetworkPreset): LatencyMatrix {
  const cities = CITIES[preset];
  const delayMs = (a: City, b: City): number =>
    Math.round(100 * (LOCAL_MS[preset] + (distanceKm(a, b) * ROUTE_FACTOR) / FIBRE_KM_PER_MS)) / 100;
  return { regions: cities.map(([name]) => name), ms: cities.map((a) => cities.map((b) => delayMs(a, b))) };
}
