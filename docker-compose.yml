# Optional servers for the tests:
#   TEST_DATABASE_URL=postgresql://postgres:postgres@127.0.0.1:54329/postgres
#   TEST_MYSQL_URL=mysql://root:mariadb@127.0.0.1:33069
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_PASSWORD: postgres
    ports:
      - 127.0.0.1:54329:5432
  mariadb:
    image: mariadb:10.11
    environment:
      MARIADB_ROOT_PASSWORD: mariadb
    ports:
      - 127.0.0.1:33069:3306
