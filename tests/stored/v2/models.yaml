components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.340894286737834
            error: 0.2145328020797863
        -   name: amplitude
            value: 1.154882772560836e-10
            unit: TeV-1 s-1 cm-2
            error: 3.5062477697414297e-11
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.39857467108998024 TeV
        template_energy: 0.0 TeV
        template:
            type: SumTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            sample_energies:
            - 0.0
            - 0.0
            - 0.0
            - 0.0
            - 0.0
            - 0.0
            - 0.0
            components:
            -   type: AsymmetricGaussianTemplate
                format_version: 2
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 474.77001065693514
                    unit: s
                    error: 17.71149801484382
                    frozen: false
                -   name: rise
                    value: 53.58728837670933
                    unit: s
                    error: 12.324593859554108
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.48477215498174
                    unit: s
                    error: 12.433630346719081
                    min: 0.6
                    frozen: false
            -   type: LorentzianTemplate
                format_version: 2
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 700.0
                    unit: s
                    frozen: true
                -   name: width
                    value: 50.0
                    unit: s
                    min: 0.5
                    frozen: true
            parameters:
            -   name: height_0
                value: 1.0
                min: 0.0
                frozen: true
            -   name: height_1
                value: 0.0
                min: 0.0
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 81.26514801889117
            unit: s / TeV
            error: 77.73136055450468
            frozen: false
            link: lambda_liv@DWhgvAZG
            n_links: 3
        -   name: redshift
            value: 0.1
            min: 0.0001
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: steady
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.0
            frozen: true
        -   name: amplitude
            value: 1.0e-12
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
-   type: LIVBackgroundModel
    format_version: 2
    name: flare-liv-background
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 0.0
        min: 0.0
        frozen: false
    -   name: tilt
        value: 0.0
        min: -10.0
        max: 10.0
        frozen: true
-   type: EnergyScaleModel
    format_version: 2
    name: flare-liv-energy-scale
    datasets_names:
    - flare
    parameters:
    -   name: scale
        value: 1.0205721997989874
        error: 0.09454513723161563
        min: 0.05
        frozen: false
        prior:
            type: GaussianPrior
            parameters:
            -   name: mu
                value: 1.0
                unit: ''
            -   name: sigma
                value: 0.1
                unit: ''
            weight: 1
-   type: ExposureScaleModel
    format_version: 2
    name: flare-liv-exposure-scale
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 1.0
        min: 0.0
        frozen: true
-   name: list
    type: SkyModel
    datasets_names:
    - list
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.6
            frozen: true
        -   name: amplitude
            value: 1.0e-09
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4463820372116839 TeV
        template_energy: 0.4463820372116839 TeV
        template:
            type: SplineTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            sample_energies:
            - 0.4463820372116839
            - 0.4463820372116839
            - 0.4463820372116839
            - 0.4463820372116839
            - 0.4463820372116839
            - 0.4463820372116839
            - 0.4463820372116839
            knots:
            - -2834.5511300223216
            - -2153.355189732143
            - -1608.3984375
            - -1172.4330357142858
            - -823.6607142857143
            - -544.6428571428571
            - -321.42857142857144
            - -142.85714285714286
            - 0.0
            - 142.85714285714286
            - 285.7142857142857
            - 428.57142857142856
            - 571.4285714285714
            - 714.2857142857143
            - 857.1428571428571
            - 1000.0
            - 1142.857142857143
            - 1321.4285714285716
            - 1544.6428571428573
            - 1823.6607142857144
            - 2172.4330357142862
            - 2608.3984375000005
            - 3153.3551897321436
            - 3834.551130022322
            knot_unit: s
            auto_smoothing: true
            sharp_knots: []
            evolves: true
            parameters:
            -   name: smoothing
                value: 0.010000000000000004
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.11048627828007711
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.2370750514090885
                error: 2.1184523086887035
                frozen: false
            -   name: log_norm_1
                value: -5.237444873786687
                error: 1.8156666389899543
                frozen: false
            -   name: log_norm_2
                value: -5.238097051505368
                error: 1.7333352900588082
                frozen: false
            -   name: log_norm_3
                value: -5.23886818098467
                error: 1.7122196734321518
                frozen: false
            -   name: log_norm_4
                value: -5.2394063882172945
                error: 1.7069402636242954
                frozen: false
            -   name: log_norm_5
                value: -5.239292470622348
                error: 1.7054519018026209
                frozen: false
            -   name: log_norm_6
                value: -5.238427330430495
                error: 1.7043167993861676
                frozen: false
            -   name: log_norm_7
                value: -5.236439404425243
                error: 1.7009078782986253
                frozen: false
            -   name: log_norm_8
                value: -5.199865960472846
                error: 1.6875405806949149
                frozen: false
            -   name: log_norm_9
                value: -4.821115412987854
                error: 1.6368260432893231
                frozen: false
            -   name: log_norm_10
                value: -3.4787050814750677
                error: 1.4347272704792005
                frozen: false
            -   name: log_norm_11
                value: 0.5503071405208433
                frozen: true
            -   name: log_norm_12
                value: -0.21485060347577414
                error: 0.5531629060517691
                frozen: false
            -   name: log_norm_13
                value: -3.674688352503876
                error: 1.4622246302529933
                frozen: false
            -   name: log_norm_14
                value: -4.90175480403324
                error: 1.6440834946780416
                frozen: false
            -   name: log_norm_15
                value: -5.252408764140607
                error: 1.6895067684431453
                frozen: false
            -   name: log_norm_16
                value: -5.287157761155265
                error: 1.7014003681307814
                frozen: false
            -   name: log_norm_17
                value: -5.290820388099575
                error: 1.704437848432563
                frozen: false
            -   name: log_norm_18
                value: -5.293115216366576
                error: 1.7054816435911073
                frozen: false
            -   name: log_norm_19
                value: -5.294426193781369
                error: 1.7069475837636465
                frozen: false
            -   name: log_norm_20
                value: -5.29492884099372
                error: 1.7122214866388275
                frozen: false
            -   name: log_norm_21
                value: -5.295026785507176
                error: 1.7333357507007379
                frozen: false
            -   name: log_norm_22
                value: -5.295010655248905
                error: 1.8156667677429255
                frozen: false
            -   name: log_norm_23
                value: -5.294993121043356
                error: 2.118452355460898
                frozen: false
        evolution:
            type: SpectralEvolution
            format_version: 2
            n_knots: 24
            periodic: false
            parameters:
            -   name: log_index_change_size
                value: -1.8967658147544886
                error: 1.0257521180520335
                frozen: true
            -   name: log_curvature_change_size
                value: -3.6888646704556995
                error: 1.1999442976166244
                frozen: true
            -   name: log_drift_size
                value: -2.9832840492758734
                error: 1.1786416203307644
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                error: 1.0289915108550527
                frozen: true
            -   name: index_change_0
                value: 0.01351005928643543
                error: 1.4306628463011815
                frozen: false
            -   name: index_change_1
                value: 0.013542611109954531
                error: 1.2767652537251832
                frozen: false
            -   name: index_change_2
                value: 0.013607690914538216
                error: 1.1387695903845354
                frozen: false
            -   name: index_change_3
                value: 0.013692719090386446
                error: 1.0231306313344504
                frozen: false
            -   name: index_change_4
                value: 0.013800955844077508
                error: 0.9381523995402625
                frozen: false
            -   name: index_change_5
                value: 0.02546229435122427
                error: 0.8924435056204276
                frozen: false
            -   name: index_change_6
                value: -0.024521422317069733
                error: 0.8924537870796301
                frozen: false
            -   name: index_change_7
                value: -0.013435976267172241
                error: 0.9381503133685373
                frozen: false
            -   name: index_change_8
                value: -0.013535733453033364
                error: 1.023129872900225
                frozen: false
            -   name: index_change_9
                value: -0.0136534824733302
                error: 1.1387689732295738
                frozen: false
            -   name: index_change_10
                value: -0.013718586121711486
                error: 1.2767647033512755
                frozen: false
            -   name: index_change_11
                value: -0.013751137945264332
                error: 1.4306623551314743
                frozen: false
            -   name: curvature_change_0
                value: 0.0027843971269782978
                error: 1.4204835415547086
                frozen: false
            -   name: curvature_change_1
                value: 0.0027413446243844545
                error: 1.1623712169508735
                frozen: false
            -   name: curvature_change_2
                value: 0.005224273678998943
                error: 1.008842759482583
                frozen: false
            -   name: curvature_change_3
                value: -0.005001359799184651
                error: 1.00884282154209
                frozen: false
            -   name: curvature_change_4
                value: -0.0028813445200100117
                error: 1.16237119656661
                frozen: false
            -   name: curvature_change_5
                value: -0.0028526472254098976
                error: 1.420483533955494
                frozen: false
            -   name: drift_0
                value: 0.0
                error: 0.9999999999999997
                frozen: false
            -   name: drift_1
                value: -1.9192604717698413e-18
                error: 1.0
                frozen: false
            -   name: drift_2
                value: 4.075428281292055e-10
                error: 0.9999999999999998
                frozen: false
            -   name: drift_3
                value: 1.4847011264127634e-06
                error: 0.9999999999859642
                frozen: false
            -   name: drift_4
                value: 0.0002680279969915567
                error: 0.9999994566197395
                frozen: false
            -   name: drift_5
                value: -0.06838099109403888
                error: 0.9982147103156221
                frozen: false
            -   name: drift_6
                value: -0.07819419725760521
                error: 0.9976945616821831
                frozen: false
            -   name: drift_7
                value: -0.0002293754181343378
                error: 0.9999996817036931
                frozen: false
            -   name: drift_8
                value: 5.342788039409886e-06
                error: 0.9999999999913417
                frozen: false
            -   name: drift_9
                value: -2.1783921190313458e-14
                error: 1.0
                frozen: false
            -   name: drift_10
                value: -9.620207556259658e-18
                error: 1.0
                frozen: false
            -   name: drift_11
                value: 0.0
                error: 1.0
                frozen: false
            -   name: index_break_0
                value: 0.0
                error: 1.0
                frozen: false
            -   name: index_break_1
                value: 0.0
                error: 1.0
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 81.26514801889117
            unit: s / TeV
            error: 77.73136055450468
            frozen: false
            link: lambda_liv@DWhgvAZG
            n_links: 3
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.1497531343226267
            error: 0.253830659520533
            min: -1.0
            max: 1.0
            frozen: false
            prior:
                type: GaussianPrior
                parameters:
                -   name: mu
                    value: 0.0
                    unit: ''
                -   name: sigma
                    value: 0.5
                    unit: ''
                weight: 1
-   name: pulsar
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.0
        -   name: amplitude
            value: 7.883065755804696e-11
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4226531078055221 TeV
        template_energy: 0.0 TeV
        template:
            type: GaussianTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            parameters:
            -   name: peak
                value: 0.01
                frozen: false
            -   name: width
                value: 0.02
                min: 0.0002
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 81.26514801889117
            unit: s / TeV
            error: 77.73136055450468
            frozen: false
            link: lambda_liv@DWhgvAZG
            n_links: 3
        -   name: distance
            value: 2.0
            unit: kpc
            min: 0.002
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: nebula
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.5
        -   name: amplitude
            value: 5.899705014749262e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
metadata:
    creator: Gammapy 2.1
    date: '2026-12-24T05:35:13.117137'
    origin: null
checksum: 98076a6c243dfa6ca4b68751449c6813
