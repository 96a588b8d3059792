SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA released;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE released.dmp_attestations (
    peer text NOT NULL,
    verdict text NOT NULL
);
CREATE TABLE released.dmp_credentials (
    "position" bigint NOT NULL,
    id text NOT NULL,
    body text NOT NULL,
    keep_until bigint NOT NULL
);
CREATE TABLE released.dmp_dht_contacts (
    node_id text NOT NULL,
    address text NOT NULL,
    saved_at bigint NOT NULL
);
CREATE TABLE released.dmp_dht_pins (
    cid text NOT NULL,
    name text NOT NULL,
    hash text NOT NULL
);
CREATE TABLE released.dmp_dht_values (
    key text NOT NULL,
    type text NOT NULL,
    signer text NOT NULL,
    payload text NOT NULL,
    issued_at bigint NOT NULL,
    expires_at bigint NOT NULL,
    source text NOT NULL
);
CREATE TABLE released.dmp_meta (
    key text NOT NULL,
    value text NOT NULL
);
CREATE TABLE released.dmp_migrations (
    id integer NOT NULL,
    name character varying(255),
    batch integer,
    migration_time timestamp with time zone
);
CREATE SEQUENCE released.dmp_migrations_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE released.dmp_migrations_id_seq OWNED BY released.dmp_migrations.id;
CREATE TABLE released.dmp_migrations_lock (
    index integer NOT NULL,
    is_locked integer
);
CREATE SEQUENCE released.dmp_migrations_lock_index_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE released.dmp_migrations_lock_index_seq OWNED BY released.dmp_migrations_lock.index;
CREATE TABLE released.dmp_peers (
    "position" bigint NOT NULL,
    public_key text NOT NULL,
    endpoint text NOT NULL,
    wires text NOT NULL,
    descriptor text,
    first_seen bigint NOT NULL,
    received_at bigint NOT NULL,
    answered_at bigint NOT NULL
);
CREATE TABLE released.dmp_records (
    "position" bigint NOT NULL,
    name text NOT NULL,
    hash text NOT NULL,
    value text,
    expires_at bigint NOT NULL,
    keep_until bigint NOT NULL,
    clock bigint NOT NULL,
    origin text NOT NULL,
    writer text NOT NULL
);
ALTER TABLE ONLY released.dmp_migrations ALTER COLUMN id SET DEFAULT nextval('released.dmp_migrations_id_seq'::regclass);
ALTER TABLE ONLY released.dmp_migrations_lock ALTER COLUMN index SET DEFAULT nextval('released.dmp_migrations_lock_index_seq'::regclass);
INSERT INTO released.dmp_attestations VALUES ('6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48http://127.1:20745', '{"publicKey":"6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48","endpoint":"http://127.1:20745","result":"passed","build":"2d343afb733047f9afc6c3ce9c4ff0674ca6edbf585a8199322b3bd4e52652ee","checkedAt":1798135750078,"failures":0}');
INSERT INTO released.dmp_credentials VALUES (1841291006070784, '1de43957d3d065b9', '{"id":"1de43957d3d065b9","subject":"alice@mesh.test","issuedAt":1798135748,"expiresAt":1805911748,"revokedAt":0,"publicKey":"0dbd5cc854a10fbfcfb779921541ab3cb8a46dee3e4188ff5ad6d7f3d6578676","challenge":"6b2d6000aff8918a7c0dc1428d56f858d06103243fab6e3653000b94e79b6012","kind":"token","tokenHash":"1d994b3ecaddf7b0f769b15f9486dac37d73a02803a4e14e64ca89860123db6c","rate":{"perSecond":10,"burst":50}}', 1808503748000);
INSERT INTO released.dmp_credentials VALUES (1841291006119936, '4416496f26bdd121', '{"id":"4416496f26bdd121","subject":"bob@mesh.test","issuedAt":1798135748,"expiresAt":1805911748,"revokedAt":0,"publicKey":"c6dd1ed70e1638e8bf8778869b6abae085e286422101583f9a0d52c6ef63f238","challenge":"6b2d6000aa6874ee233a9b1c4cc696e5090cbce624a7b26a472dfcf0c76c9adf","mailbox":"b0a4002cc0bb","kind":"tsig","keyName":"bob-c6dd1ed7-60dc3b.mesh.test","algorithm":"hmac-sha256","secret":"9389bf86eb1b547e0bcd367fec7f2bc0d271875cbb896903b3e0b7d82e5d27b4","scopes":["_dnsmesh-claim-*.mesh.test","_dnsmesh-claim-c6dd1ed70e1638e8.mesh.test","chunk-*-*.mesh.test","claim-*.mb-*.mesh.test","id-81b637d8fcd2.mesh.test","id-81b637d8fcd2c6da.mesh.test","mb-b0a4002cc0bb.mesh.test","slot-*.mb-*.mesh.test"]}', 1808503748000);
INSERT INTO released.dmp_credentials VALUES (1841291006128128, '716ba8cd127be2ee', '{"id":"716ba8cd127be2ee","subject":"mallory@mesh.test","issuedAt":1798135748,"expiresAt":1805911748,"revokedAt":1798135748,"publicKey":"f23905f0aac0212420e5e1b161eaa394b792969431b1c2580ae12303f8c4f09d","challenge":"6b2d6000086ead5ad1346740c5bdbbb10321677c1547e2c0d5f6563baee8e253","kind":"token","tokenHash":"2d094ef3b131a7a71a6e036dc1b4f040d7786f6c6302e406257cacc3c1f7db35","rate":{"perSecond":10,"burst":50}}', 1808503748000);
INSERT INTO released.dmp_dht_contacts VALUES ('ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20745"]}', 1798135750023);
INSERT INTO released.dmp_dht_pins VALUES ('blake3:2c1ed0863507542e411fbc08bf79c4556eaa8151370fe1f65cb9dd5b70b29f91', 'text.mesh.test', '51c58315f62dc063667e30927c90ee43fd1b2b942ba9e1e095802dffcaafb10b');
INSERT INTO released.dmp_dht_pins VALUES ('blake3:1f556845ff518993872200de218b6fcdae578e386359550b101ffacc29c48f24', 'text.mesh.test', '9048f3bf232fc886ad41547eb3d3d8c177a3d58ba8bec3d8740a8f0f7c7686c6');
INSERT INTO released.dmp_dht_values VALUES ('blake3:b2248fd43f3ec92087ec66fe4a6e8f246f9b2782a79c103acb844bafb52bcec5', 'content', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"content","cid":"blake3:9b787e40320aa11b28fadc8e25cc556953fd69d09dcdd34ee7c33104ecc77533","endpoints":["http://127.0.0.1:20742"],"issued_at":1798135748,"expires_at":1798139348,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:E75M9tSTXqTnJ_mC2gayi2sflSbFUY11feK_tErhPOSA_Dueg9YohI5bUKn9kyBjfGbuLCyLUzyI5_bx-2fUDA"}', 1798135748, 1798139348, '');
INSERT INTO released.dmp_dht_values VALUES ('blake3:14e118ee86c3c6b5347a7e6a39f46967b4d4b57a82bc5ff8ece0d764543e4af3', 'content', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"content","cid":"blake3:1f556845ff518993872200de218b6fcdae578e386359550b101ffacc29c48f24","endpoints":["http://127.0.0.1:20742"],"issued_at":1798135749,"expires_at":1798139349,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:b_7mFKaGqYYKvGhF4Dq3gk99BFlrRql8r67-WLhvzeVP8EgslNsRlp-O2h88JqGhkz-KTuTkP2PxEKJs0voQDQ"}', 1798135749, 1798139349, '');
INSERT INTO released.dmp_dht_values VALUES ('blake3:e690dd3569e4fdd202dd60cc0c8d8c1382895fafe88d87491e8effe77c6a277d', 'presence', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"presence","endpoints":["http://127.0.0.1:20742"],"issued_at":1798135749,"expires_at":1798135779,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:Y6LrziYZmcwSftfhbpwcS9UhvyD-IgY9_RKbgw9QjT9DpQ0fzaKO1t-qsJ-FRuIgsPmFXKV3uKT0oyG5sWn0Cw"}', 1798135749, 1798135779, '');
INSERT INTO released.dmp_dht_values VALUES ('blake3:3baf0ac57b98b96a710b811eb32936137f96a50c38e8733de6bd95649f5085a9', 'presence', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20745"],"node_id":"ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g","issued_at":1798135749,"expires_at":1798135779,"signature":"ed25519:o5cODAqReuNCdRRKCx7vc4b2GyvAgmin0yLykTxIzR6NIP26kPJLaLpbGlRvkLZXwGrJtxoCpzXfCP4x-yJHCg","type":"presence"}', 1798135749, 1798135779, '127.0.0.1');
INSERT INTO released.dmp_dht_values VALUES ('blake3:b2248fd43f3ec92087ec66fe4a6e8f246f9b2782a79c103acb844bafb52bcec5', 'content', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g', '{"endpoints":["http://127.0.0.1:20745"],"node_id":"ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g","issued_at":1798135749,"expires_at":1798139349,"signature":"ed25519:zPU6LBvANXyLDrj9Wp1LQL85xWMT6A_7W1NQujLi2HXS6hRlKjMPCgBd5Rd2tVbC09Clgox3aiUPHnlzCTgbBQ","type":"content","cid":"blake3:9b787e40320aa11b28fadc8e25cc556953fd69d09dcdd34ee7c33104ecc77533"}', 1798135749, 1798139349, '127.0.0.1');
INSERT INTO released.dmp_dht_values VALUES ('blake3:1ec6553f5f58cce42d3e8c202933dc044aae1c60ee6c4c8c77b727222d50ef3d', 'content', 'ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0', '{"type":"content","cid":"blake3:2c1ed0863507542e411fbc08bf79c4556eaa8151370fe1f65cb9dd5b70b29f91","endpoints":["http://127.0.0.1:20742"],"issued_at":1798135750,"expires_at":1798139350,"node_id":"ed25519:s2Ge8JDaId7gvK7Hwvc9KXxz5-jypUFBg-aTiVuHvu0","signature":"ed25519:YP-XaaSgGwtJs7bsVFFx6gGwARybMsU0lf2VlHM5IfhCSQt5gJkvrlN9fE4HxuMhIK9b1J6JdGwCZ5NwPbQhBg"}', 1798135750, 1798139350, '');
INSERT INTO released.dmp_meta VALUES ('min_release', '0.1.0');
INSERT INTO released.dmp_meta VALUES ('epoch', 'c91dcbde96a169c9');
INSERT INTO released.dmp_meta VALUES ('secret', '67d5bc8678592949f55311d236188a880de5f6af773c65871cd65748629c6a8f');
INSERT INTO released.dmp_meta VALUES ('manifest', 'v=dmp1;t=cluster;RE1QQ0wwMQAAAAAAAAABAAAAAGstbdMd2rtYA2oZgGGIShHUsn8IiHhuHVoqQqus1EYkOZlQegltZXNoLnRlc3QCAm4wABZodHRwOi8vMTI3LjAuMC4xOjIwNzQyAA8xMjcuMC4wLjE6MjA3NDECbjEAFmh0dHA6Ly8xMjcuMC4wLjE6MjA3NDUADzEyNy4wLjAuMToyMDc0NP+3Jkw6QltBrfBhR8RIqJp7+GDTlJ7DXxoDQo5HODm9vZEuueGTt9eenEoMexatPikLXywdC8NLlsOeHujP6Qk=');
INSERT INTO released.dmp_meta VALUES ('policy history', '{"fingerprint":"ac02f83126ac4d5e7ca7a66d5f1a5509a63d52aecd5fecb8bb1fb43bbf961b74","previous":[],"createdAt":1798135747}');
INSERT INTO released.dmp_meta VALUES ('credentials of http://127.0.0.1:20745', '{"kind":"dmp","cursor":"01454f052a80e05c:0"}');
INSERT INTO released.dmp_meta VALUES ('complete', 'c91dcbde96a169c9');
INSERT INTO released.dmp_meta VALUES ('informed', 'c91dcbde96a169c9');
INSERT INTO released.dmp_meta VALUES ('dmp_credentials position', '1841291006128128');
INSERT INTO released.dmp_meta VALUES ('dmp_records position', '1841291006253056');
INSERT INTO released.dmp_meta VALUES ('dht id of http://127.0.0.1:20745', 'ed25519:aUG0aQIY9cF9ZpoTD_5jOESB4OkGhQtuDd79YDS1j0g');
INSERT INTO released.dmp_meta VALUES ('dmp_peers position', '3');
INSERT INTO released.dmp_meta VALUES ('lock', '');
INSERT INTO released.dmp_meta VALUES ('dmp_attestations revision', '2');
INSERT INTO released.dmp_meta VALUES ('records of http://127.0.0.1:20745', '{"kind":"dmp","cursor":"01454f052a80e05c:1841291006240768"}');
INSERT INTO released.dmp_migrations VALUES (1, '001-seen', 1, '2026-12-24 18:09:07.908+00');
INSERT INTO released.dmp_migrations VALUES (2, '002-records', 1, '2026-12-24 18:09:07.919+00');
INSERT INTO released.dmp_migrations VALUES (3, '003-credentials', 1, '2026-12-24 18:09:07.924+00');
INSERT INTO released.dmp_migrations VALUES (4, '004-seen-revision', 1, '2026-12-24 18:09:07.927+00');
INSERT INTO released.dmp_migrations VALUES (5, '005-dht', 1, '2026-12-24 18:09:07.939+00');
INSERT INTO released.dmp_migrations VALUES (6, '006-trust', 1, '2026-12-24 18:09:07.943+00');
INSERT INTO released.dmp_migrations VALUES (7, '007-records-by-position', 1, '2026-12-24 18:09:07.945+00');
INSERT INTO released.dmp_migrations VALUES (8, '008-peers-by-position', 1, '2026-12-24 18:09:07.95+00');
INSERT INTO released.dmp_migrations_lock VALUES (1, 0);
INSERT INTO released.dmp_peers VALUES (3, '6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48', 'http://127.1:20745', '[{"layout":1,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMQASaHR0cDovLzEyNy4xOjIwNzQ1aUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAAAAay1fxgAAAABrLrFGPvEfo6b240IL2MlWH7aPPUJiagzEAHcHZdlzsM+xmijPvFfO0T4D2poqvCEaddhHnuRKSJiqST1IJbFpwLczDw==","zone":"","ts":1798135750,"exp":1798222150},{"layout":2,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMgASaHR0cDovLzEyNy4xOjIwNzQ1aUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAAAAAABrLV/GAAAAAGsusUbMFO6U+Wxj03V/OyyrnGAT2UNdJ07ye1calbihVBrKmYUJOYeYDRg3Sg3wKa+6Qaqp98bHt60KX47SyfcLb+UL","zone":"","ts":1798135750,"exp":1798222150},{"layout":3,"wire":"v=dmp1;t=heartbeat;RE1QSEIwMwASaHR0cDovLzEyNy4xOjIwNzQ1aUG0aQIY9cF9ZpoTD/5jOESB4OkGhQtuDd79YDS1j0gFMC4xLjAAAQltZXNoLnRlc3QAAAAAay1fxgAAAABrLrFG/jN25m5H4nVCGbsNCj1lBRIvMtZWZtS5l1KEdA4yEy4sGuVPbpGmudDtILA4i/JqaV90cK3U5yTyes2chcTGAQ==","zone":"mesh.test","ts":1798135750,"exp":1798222150}]', '{"node_id":"6941b4690218f5c1","public_key":"6941b4690218f5c17d669a130ffe63384481e0e906850b6e0ddefd6034b58f48","url":"http://127.1:20745","timestamp":1798135750,"tier":"flat","interval":1,"stale_after":3,"dead_after":9,"guardrail_hash":"ac02f83126ac4d5e7ca7a66d5f1a5509a63d52aecd5fecb8bb1fb43bbf961b74","code_hash":"2d343afb733047f9afc6c3ce9c4ff0674ca6edbf585a8199322b3bd4e52652ee","name":"n1","version":"0.1.0","enabled_features":["dns_update","registration","dht"],"signature":"9fa889852bc52ed02e2fd0a03e2593d6b4f58800e4002f19fdf1ec57df612961d445b5d01610183a1f5881b840be5c13923847a7a92e95d78b65b2ef87236b0d"}', 1798135748031, 1798135750028, 1798135750028);
INSERT INTO released.dmp_records VALUES (1841291006147584, 'dmp.alice.mesh.test', 'fe9a657f2c0cccac3c8899f7489bc0a3958f364a53e54cb10244178ca98cb1b9', 'v=dmp1;t=identity;d=BWFsaWNldpvnrIMLMBm6SgcZEtJi/HW+eucAOG7Eo69lsMG/zijVv0o/zOcXsDiLzCdJ68FIrZlpsj9F7htgX9WHeFdqxAAAAABrLV/ESaRn07Fz8dC0shKU1+5h/ogHtSe1P8OBIQCRLQ/GhRC0VrKJnoR9a0zQPlPwrvlhcAKxN8+aa+2GcOhBp5+4CQ==', 1798136048190, 1798136048190, 1798135748190, 'c91dcbde96a169c9', '541308671b49');
INSERT INTO released.dmp_records VALUES (1841291006171136, 'chunk-0001-0123456789ab.mesh.test', '3ec585af76630b36f3a2e4039d4486f641ed209bca6df011f8e5c6defb3965b6', 'v=dmp1;t=chunk;d=lW4ZPR3CiDZtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbG1haWxtYWlsbWFpbN/siKr36hM43L2X3eu8xTfUyLI69M13JzQSTQSrybDp', 1798136048214, 1798136048214, 1798135748214, 'c91dcbde96a169c9', '541308671b49');
INSERT INTO released.dmp_records VALUES (1841291006186496, 'text.mesh.test', '51c58315f62dc063667e30927c90ee43fd1b2b942ba9e1e095802dffcaafb10b', 'é😀 \ '' ', 1798136048229, 1798136048229, 1798135748229, 'c91dcbde96a169c9', '');
INSERT INTO released.dmp_records VALUES (1841291006202880, 'text.mesh.test', '9048f3bf232fc886ad41547eb3d3d8c177a3d58ba8bec3d8740a8f0f7c7686c6', 'long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long long ', 1798136048243, 1798136048243, 1798135748243, 'c91dcbde96a169c9', '');
INSERT INTO released.dmp_records VALUES (1841291006228480, 'deleted.mesh.test', '2d711642b726b04401627ca9fbac32f5c8530fb1903cc4db02258717921a4881', NULL, 1798222148270, 1798222148270, 1798135748270, 'c91dcbde96a169c9', '');
INSERT INTO released.dmp_records VALUES (1841291006253056, 'replicated.mesh.test', '852f6470292d6e7baf82341e8c653a428c039f3b3210be58757051a7966b95db', 'from the sibling', 1798136048282, 1798136048282, 1798135748282, '01454f052a80e05c', '');
SELECT pg_catalog.setval('released.dmp_migrations_id_seq', 8, true);
SELECT pg_catalog.setval('released.dmp_migrations_lock_index_seq', 1, true);
ALTER TABLE ONLY released.dmp_attestations
    ADD CONSTRAINT dmp_attestations_pkey PRIMARY KEY (peer);
ALTER TABLE ONLY released.dmp_credentials
    ADD CONSTRAINT dmp_credentials_id_unique UNIQUE (id);
ALTER TABLE ONLY released.dmp_credentials
    ADD CONSTRAINT dmp_credentials_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY released.dmp_dht_contacts
    ADD CONSTRAINT dmp_dht_contacts_pkey PRIMARY KEY (node_id);
ALTER TABLE ONLY released.dmp_dht_pins
    ADD CONSTRAINT dmp_dht_pins_pkey PRIMARY KEY (cid);
ALTER TABLE ONLY released.dmp_dht_values
    ADD CONSTRAINT dmp_dht_values_pkey PRIMARY KEY (key, type, signer);
ALTER TABLE ONLY released.dmp_meta
    ADD CONSTRAINT dmp_meta_pkey PRIMARY KEY (key);
ALTER TABLE ONLY released.dmp_migrations_lock
    ADD CONSTRAINT dmp_migrations_lock_pkey PRIMARY KEY (index);
ALTER TABLE ONLY released.dmp_migrations
    ADD CONSTRAINT dmp_migrations_pkey PRIMARY KEY (id);
ALTER TABLE ONLY released.dmp_peers
    ADD CONSTRAINT dmp_peers_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY released.dmp_records
    ADD CONSTRAINT dmp_records_pkey PRIMARY KEY ("position");
CREATE INDEX dmp_dht_values_expires_at_source_index ON released.dmp_dht_values USING btree (expires_at, source);
CREATE INDEX dmp_records_keep_until_index ON released.dmp_records USING btree (keep_until);
