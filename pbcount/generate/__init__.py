"""The benchmark families of Yang and Meel's paper, seeded and reproducible."""
