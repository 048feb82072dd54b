/** Artists have albums, which have tracks. Artist n has n % 8 albums, and album n has n % 9 tracks. */
export const MUSIC_SQL = `
  CREATE TABLE artists (artist_id int PRIMARY KEY, name text NOT NULL UNIQUE, bio text);
  CREATE TABLE albums (album_id serial PRIMARY KEY, artist_id int NOT NULL REFERENCES artists, title text NOT NULL);
  CREATE TABLE tracks (track_id serial PRIMARY KEY, album_id int REFERENCES albums, name text NOT NULL, seconds int);
  INSERT INTO artists SELECT n, 'artist ' || n, 'bio ' || n FROM generate_series(1, 200) n;
  INSERT INTO albums (artist_id, title)
    SELECT artist_id, 'album ' || n FROM artists, generate_series(1, artist_id % 8) n ORDER BY artist_id, n;
  INSERT INTO tracks (album_id, name, seconds)
    SELECT album_id, 'track ' || n, 60 * n FROM albums, generate_series(1, album_id % 9) n ORDER BY album_id, n;
  CREATE INDEX ON albums (artist_id, album_id);
  CREATE INDEX ON tracks (album_id, track_id);
  ANALYZE artists, albums, tracks;`;
